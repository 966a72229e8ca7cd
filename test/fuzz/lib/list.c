/* The functions of the server's lists that our code calls. */
#include "postgres.h"

#include "nodes/pg_list.h"

static List *
insert_cell(List *list, NodeTag type, int place, ListCell cell)
{
    if (list == NIL)
    {
        list = palloc(sizeof(List));
        *list = (List){.type = type, .max_length = 1, .elements = palloc(sizeof(ListCell))};
    }
    if (list->length == list->max_length)
    {
        list->max_length *= 2;
        list->elements = repalloc(list->elements, list->max_length * sizeof(ListCell));
    }
    memmove(list->elements + place + 1, list->elements + place,
            (list->length++ - place) * sizeof(ListCell));
    list->elements[place] = cell;
    return list;
}

static List *
append_cells(List *list, const List *source, int first)
{
    for (int i = first, end = list_length(source); i < end; i++)
        list = insert_cell(list, source->type, list_length(list), source->elements[i]);
    return list;
}

List *
lappend(List *list, void *item)
{
    return insert_cell(list, T_List, list_length(list), list_make_ptr_cell(item));
}

List *
lcons(void *item, List *list)
{
    return insert_cell(list, T_List, 0, list_make_ptr_cell(item));
}

List *
list_make1_impl(NodeTag type, ListCell first)
{
    return insert_cell(NIL, type, 0, first);
}

List *
list_make2_impl(NodeTag type, ListCell first, ListCell second)
{
    return insert_cell(list_make1_impl(type, first), type, 1, second);
}

List *
list_concat(List *list, const List *more)
{
    return append_cells(list, more, 0);
}

List *
list_copy_tail(const List *list, int skipped)
{
    return append_cells(NIL, list, Max(skipped, 0));
}

List *
list_truncate(List *list, int length)
{
    if (length <= 0 || list == NIL)
        return NIL;
    list->length = Min(list->length, length);
    return list;
}

List *
list_delete_nth_cell(List *list, int place)
{
    memmove(list->elements + place, list->elements + place + 1,
            (--list->length - place) * sizeof(ListCell));
    if (list->length > 0)
        return list;
    pfree(list->elements);
    pfree(list);
    return NIL;
}

List *
list_delete_last(List *list)
{
    return list == NIL ? NIL : list_delete_nth_cell(list, list->length - 1);
}

List *
lappend_int(List *list, int item)
{
    return insert_cell(list, T_IntList, list_length(list), list_make_int_cell(item));
}

List *
list_copy(const List *list)
{
    return append_cells(NIL, list, 0);
}

void
list_free(List *list)
{
    if (list == NIL)
        return;
    pfree(list->elements);
    pfree(list);
}
