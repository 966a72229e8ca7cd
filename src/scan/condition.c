/*
 * A condition is a tree of ANDs and ORs, each of whose leaves says something of one path, such as
 * "it has a result with this text". recognize.c builds it from SQL clauses, a plan carries it to
 * the executor, and request.c turns it into a probe. Its paths and values are "inputs": expressions
 * that may not be known until the scan starts.
 */
#include "postgres.h"

#include "miscadmin.h"

#include "scan/condition.h"

/* A condition's shape is a list of these, and the first is a list of the integers below. */
enum
{
    SHAPE_NUMBERS,
    SHAPE_FORMULAS,
    SHAPE_INPUT_COUNTS, /* of the formulas */
    SHAPE_OPERANDS
};

enum
{
    NUMBER_KIND,
    NUMBER_READER,
    NUMBER_CONVERSION,
    NUMBER_IS_GUARDED,
    NUMBER_INPUTS /* a bit for each of those that a leaf can have */
};

#define LEAF_INPUTS(leaf)                                                                          \
    {                                                                                              \
        &(leaf)->path, &(leaf)->namespaces, &(leaf)->variables, &(leaf)->value                     \
    }
#define LEAF_INPUT_COUNT 4

Condition *
condition_leaf(Reader reader, Expr *path, Expr *namespaces, Expr *variables)
{
    Condition *leaf = palloc(sizeof(Condition));

    *leaf = (Condition){CONDITION_EXISTS, .reader = reader, .path = input_of(path),
                        .namespaces = input_of(namespaces), .variables = input_of(variables)};
    return leaf;
}

Condition *
condition_narrowed(const Condition *leaf, ConditionKind kind, Expr *value)
{
    Condition *narrowed = memcpy(palloc(sizeof(Condition)), leaf, sizeof(Condition));

    narrowed->kind = kind;
    narrowed->value = input_of(value);
    return narrowed;
}

static List *
add_conjunct(List *conjuncts, Condition *condition)
{
    for (int i = 0; condition->kind == CONDITION_FORMULA && i < list_length(conjuncts); i++)
    {
        Condition *other = list_nth(conjuncts, i);

        if (other->kind == CONDITION_FORMULA && other->subject != NULL &&
            equal(other->subject, condition->subject))
        {
            other->formulas = list_concat(other->formulas, condition->formulas);
            other->is_guarded |= condition->is_guarded;
            return conjuncts;
        }
    }
    return lappend(conjuncts, condition);
}

Condition *
condition_combine(ConditionKind kind, List *operands)
{
    Assert(kind == CONDITION_AND || kind == CONDITION_OR);

    List *kept = kind == CONDITION_OR ? operands : NIL;

    for (int i = 0; kind == CONDITION_AND && i < list_length(operands); i++)
        kept = add_conjunct(kept, list_nth(operands, i));
    if (list_length(kept) <= 1)
        return kept == NIL ? NULL : linitial(kept);

    Condition *condition = palloc0(sizeof(Condition));

    condition->kind = kind;
    condition->operands = kept;
    return condition;
}

List *
condition_leaves(Condition *condition)
{
    List *leaves = condition->path.expr != NULL ? list_make1(condition) : NIL;

    check_stack_depth();
    for (int i = 0; i < list_length(condition->operands); i++)
        leaves = list_concat(leaves, condition_leaves(list_nth(condition->operands, i)));
    return leaves;
}

void
condition_guard(Condition *condition)
{
    List *leaves = condition_leaves(condition);

    for (int i = 0; i < list_length(leaves); i++)
        ((Condition *) list_nth(leaves, i))->is_guarded = true;
}

bool
condition_is_guarded(Condition *condition)
{
    List *leaves = condition_leaves(condition);

    for (int i = 0; i < list_length(leaves); i++)
        if (((const Condition *) list_nth(leaves, i))->is_guarded)
            return true;
    return false;
}

/* The order is that of the plan's expressions, and read_condition() relies on it. */
List *
condition_inputs(Condition *condition)
{
    List *leaves = condition_leaves(condition);
    List *inputs = NIL;

    for (int i = 0; i < list_length(leaves); i++)
    {
        Condition *leaf = list_nth(leaves, i);
        Input *own[] = LEAF_INPUTS(leaf);

        for (int j = 0; j < LEAF_INPUT_COUNT; j++)
            if (own[j]->expr != NULL)
                inputs = lappend(inputs, own[j]);
        for (int j = 0; j < list_length(leaf->formulas); j++)
            inputs = list_concat(inputs, ((Formula *) list_nth(leaf->formulas, j))->inputs);
    }
    return inputs;
}

List *
condition_expressions(Condition *condition)
{
    List *exprs = condition_inputs(condition);
    ListCell *cell;

    foreach (cell, exprs)
        lfirst(cell) = ((Input *) lfirst(cell))->expr;
    return exprs;
}

/* A plan is copied and sent to workers, so it can hold only nodes that the server knows. */
List *
condition_shape(const Condition *condition)
{
    const Input *own[] = LEAF_INPUTS(condition);
    List *formulas = NIL;
    List *input_counts = NIL;
    List *operands = NIL;
    int inputs = 0;

    check_stack_depth();
    for (int i = 0; i < LEAF_INPUT_COUNT; i++)
        inputs |= (own[i]->expr != NULL) << i;
    for (int i = 0; i < list_length(condition->formulas); i++)
    {
        const Formula *formula = list_nth(condition->formulas, i);

        formulas = lappend(formulas, formula->expr);
        input_counts = lappend_int(input_counts, list_length(formula->inputs));
    }
    for (int i = 0; i < list_length(condition->operands); i++)
        operands = lappend(operands, condition_shape(list_nth(condition->operands, i)));
    return list_make4(list_make5_int(condition->kind, condition->reader, condition->conversion,
                                     condition->is_guarded, inputs),
                      formulas, input_counts, operands);
}

static Condition *
read_condition(const List *shape, const List *exprs, int *next_expr)
{
    const List *numbers = list_nth(shape, SHAPE_NUMBERS);
    const List *formulas = list_nth(shape, SHAPE_FORMULAS);
    const List *operands = list_nth(shape, SHAPE_OPERANDS);
    Condition *condition = palloc(sizeof(Condition));
    Input *own[] = LEAF_INPUTS(condition);

    check_stack_depth();
    *condition = (Condition){list_nth_int(numbers, NUMBER_KIND),
                             .reader = list_nth_int(numbers, NUMBER_READER),
                             .conversion = list_nth_int(numbers, NUMBER_CONVERSION),
                             .is_guarded = list_nth_int(numbers, NUMBER_IS_GUARDED)};
    for (int i = 0; i < LEAF_INPUT_COUNT; i++)
        if ((list_nth_int(numbers, NUMBER_INPUTS) >> i) & 1)
            *own[i] = input_of(list_nth(exprs, (*next_expr)++));
    for (int i = 0; i < list_length(formulas); i++)
    {
        Formula *formula = palloc0(sizeof(Formula));

        formula->expr = list_nth(formulas, i);
        for (int j = list_nth_int(list_nth(shape, SHAPE_INPUT_COUNTS), i); j > 0; j--)
            formula->inputs = lappend(formula->inputs, new_input(list_nth(exprs, (*next_expr)++)));
        condition->formulas = lappend(condition->formulas, formula);
    }
    for (int i = 0; i < list_length(operands); i++)
        condition->operands =
            lappend(condition->operands, read_condition(list_nth(operands, i), exprs, next_expr));
    return condition;
}

Condition *
condition_restore(const List *shape, const List *exprs)
{
    int next_expr = 0;
    Condition *condition = read_condition(shape, exprs, &next_expr);

    Assert(next_expr == list_length(exprs));
    return condition;
}
