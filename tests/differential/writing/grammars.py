"""The two mixes of phrases: one dense in conversions, and one in side effects."""

from differential.model.values import BOOL
from differential.writing import (
    changes,
    conditions,
    control,
    effects,
    expressions,
    operators,
    optimised,
    statements,
    views,
)
from differential.writing.draft import Grammar


def _expressions(type_):
    anywhere = [expressions.any_cast] * 6 + [expressions.built] * 3 + [control.call, operators.fallback]
    anywhere += [expressions.part, expressions.range_copy, expressions.getter_call, expressions.leaf]
    anywhere += [
        expressions.named,
        expressions.repeated,
        expressions.formatted,
        control.chosen,
        *[control.or_leave] * 8,
    ]
    return anywhere + (conditions.choices() if type_ == BOOL else operators.choices(type_))


def _statements(nesting):
    choices = statements.choices(nesting) + views.choices() + [changes.assignment] * 3 + [changes.compound] * 2
    if nesting == 0:
        choices += [optimised.element_loop, changes.push, changes.pop]
        choices += [conditions.printed_comparison] * 3 + [changes.overlay_assignments] * 8
    return choices + control.choices() * (nesting < 2)


def _eventful_expressions(type_):
    eventful = [effects.call] * 4 + [effects.method_call] * 2 + [effects.explicit_conversion, expressions.range_copy]
    return _expressions(type_) + eventful + [expressions.leaf] * 8


def _eventful_statements(nesting):
    eventful = [effects.method_statement] * 12 + [changes.compound] * 5 + [changes.assignment] * 2 + [changes.push]
    eventful += [statements.printed_range] * 4
    return _statements(nesting) + eventful + [control.for_place] * 10 * (nesting < 2)


CALM = Grammar(_expressions, [], _statements, lambda _, index: index)
EVENTFUL = Grammar(_eventful_expressions, [effects.implicit_conversion], _eventful_statements, effects.disguise)
