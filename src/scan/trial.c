/*
 * Runs the user's own expression on the values of an index. That is exact for every spelling,
 * setting and collation. Errors are caught without a subtransaction, which a parallel worker could
 * not start; formula.c says why that is safe.
 */
#include "postgres.h"

#include "catalog/pg_type.h"
#include "executor/executor.h"
#include "miscadmin.h"
#include "nodes/makefuncs.h"
#include "nodes/nodeFuncs.h"
#include "utils/lsyscache.h"
#include "utils/memutils.h"

#include "scan/trial.h"

struct Trial
{
    ExprContext *context;
    List *states;   /* of ExprState */
    List *settings; /* for each, in how many ways its guards can be set */
};

typedef struct Folder
{
    const Formula *formula;
    ExprContext *context;
    bool has_failed;
} Folder;

/* Returns 0, or the SQLSTATE of an error that formula.c allows for. Any other error is raised. */
static int
try_to_evaluate(ExprState *state, ExprContext *context, NullableDatum *result)
{
    MemoryContext caller = CurrentMemoryContext;
    uint32 holdoff = InterruptHoldoffCount;
    volatile int sqlstate = 0;

    PG_TRY();
    {
        result->value = ExecEvalExprSwitchContext(state, context, &result->isnull);
    }
    PG_CATCH();
    {
        sqlstate = geterrcode();
        if (ERRCODE_TO_CATEGORY(sqlstate) != ERRCODE_DATA_EXCEPTION &&
            sqlstate != ERRCODE_FEATURE_NOT_SUPPORTED)
            PG_RE_THROW();
        MemoryContextSwitchTo(caller);
        FlushErrorState();
        InterruptHoldoffCount = holdoff;
    }
    PG_END_TRY();
    return sqlstate;
}

static Node *
constant_like(const Node *node, NullableDatum value)
{
    int16 length;
    bool is_by_value;

    get_typlenbyval(exprType(node), &length, &is_by_value);
    if (!value.isnull && length == -1)
        value.value = PointerGetDatum(PG_DETOAST_DATUM(value.value));
    return (Node *) makeConst(exprType(node), exprTypmod(node), exprCollation(node), length,
                              value.value, value.isnull, is_by_value);
}

static Node *
put_in_inputs(Node *node, void *formula)
{
    if (node == NULL || !IsA(node, Param) || ((Param *) node)->paramid < FIRST_INPUT_PARAMETER)
        return expression_tree_mutator(node, put_in_inputs, formula);

    const Input *input = list_nth(((const Formula *) formula)->inputs,
                                  ((Param *) node)->paramid - FIRST_INPUT_PARAMETER);

    return constant_like(node, (NullableDatum){input->datum, input->is_null});
}

/* Notes each parameter's type, by its number. */
static bool
note_parameters(Node *node, void *types)
{
    if (node != NULL && IsA(node, Param))
        ((Oid *) types)[((Param *) node)->paramid] = ((Param *) node)->paramtype;
    return expression_tree_walker(node, note_parameters, types);
}

static bool
contains_parameter(Node *node, void *unused)
{
    return node != NULL &&
           (IsA(node, Param) || expression_tree_walker(node, contains_parameter, NULL));
}

/* The values stay in the expression context, which is never reset. */
static Node *
fold_constants(Node *node, void *context)
{
    Folder *folder = context;
    NullableDatum value;

    if (node == NULL || IsA(node, Const) || folder->has_failed)
        return node;
    if (IsA(node, List) || IsA(node, CaseWhen) || contains_parameter(node, NULL) ||
        contains_case_test(node, NULL))
        return expression_tree_mutator(node, fold_constants, folder);
    if (folder->context == NULL)
        folder->context = CreateStandaloneExprContext();
    folder->has_failed =
        try_to_evaluate(ExecInitExpr((Expr *) node, NULL), folder->context, &value) != 0;
    return folder->has_failed ? node : constant_like(node, value);
}

Expr *
fold_formula(const Formula *formula)
{
    Folder folder = {formula};
    Node *folded = fold_constants(
        put_in_inputs((Node *) formula->expr, unconstify(Formula *, formula)), &folder);

    return folder.has_failed ? NULL : (Expr *) folded;
}

Trial *
trial_begin(const List *exprs)
{
    Trial *trial = palloc0(sizeof(Trial));
    ParamListInfo parameters = makeParamList(FIRST_INPUT_PARAMETER - 1);
    Oid subject_type = InvalidOid;

    for (int i = 0; i < list_length(exprs); i++)
    {
        Oid types[FIRST_INPUT_PARAMETER] = {0};
        int settings = 1;

        note_parameters(list_nth(exprs, i), types);
        for (int guard = 0; guard < MAX_GUARDS; guard++)
            if (OidIsValid(types[FIRST_GUARD_PARAMETER + guard]))
                settings = 2 << guard;
        subject_type = Max(subject_type, types[SUBJECT_PARAMETER]);
        trial->states = lappend(trial->states, ExecInitExpr(list_nth(exprs, i), NULL));
        trial->settings = lappend_int(trial->settings, settings);
    }
    for (int number = 1; number < FIRST_INPUT_PARAMETER; number++)
        parameters->params[number - 1] =
            (ParamExternData){.ptype = number == SUBJECT_PARAMETER ? subject_type : BOOLOID};
    trial->context = CreateStandaloneExprContext();
    trial->context->ecxt_param_list_info = parameters;
    return trial;
}

Oid
trial_subject_type(const Trial *trial)
{
    return trial->context->ecxt_param_list_info->params[SUBJECT_PARAMETER - 1].ptype;
}

MemoryContext
trial_memory(const Trial *trial)
{
    return trial->context->ecxt_per_tuple_memory;
}

/* A bad pattern or unit is not the value's fault, so its rows go to the filter, to fail there. */
static bool
may_hold(const Trial *trial, int index)
{
    ParamExternData *guards =
        &trial->context->ecxt_param_list_info->params[FIRST_GUARD_PARAMETER - 1];

    for (int setting = 0; setting < list_nth_int(trial->settings, index); setting++)
    {
        NullableDatum result;

        for (int guard = 0; guard < MAX_GUARDS; guard++)
            guards[guard].value = BoolGetDatum((setting >> guard) & 1);

        int sqlstate = try_to_evaluate(list_nth(trial->states, index), trial->context, &result);

        if (sqlstate == 0 ? !result.isnull && DatumGetBool(result.value)
                          : sqlstate == ERRCODE_INVALID_REGULAR_EXPRESSION ||
                                sqlstate == ERRCODE_INVALID_ESCAPE_SEQUENCE ||
                                sqlstate == ERRCODE_FEATURE_NOT_SUPPORTED)
            return true;
    }
    return false;
}

bool
trial_passes(Trial *trial, NullableDatum subject)
{
    ParamExternData *parameter =
        &trial->context->ecxt_param_list_info->params[SUBJECT_PARAMETER - 1];
    bool passes = true;

    parameter->value = subject.value;
    parameter->isnull = subject.isnull;
    for (int i = 0; passes && i < list_length(trial->states); i++)
        passes = may_hold(trial, i);
    ResetExprContext(trial->context);
    return passes;
}
