"""Random items, derived from the grammar itself. So they have every construct, in places where no program would."""

from collections import defaultdict
from functools import cache
from itertools import cycle

from sprue.syntax.tables import new_parser

SPELLINGS = {
    "NAME": ["x", "pow", "value", "Pair", "some_name", "private", "step", "test"],
    "NUMBER": ["0", "0xF", "1.5e3", "1_000_000"],
    "STRING": ['""', '"a // b"', '"/* {  , "'],
    "FORMAT_STRING": ['f"{ x+1 = :>{ w }}  {f"{y}"}"', 'f"{{"'],
    "CHARACTER": ["'a'", "'\"'"],
    "AS_CHECKED": ["as!", "as?"],
    "COMPOUND_ASSIGN": ["+=", "div=", "<<="],
    "AT_CAST": ["@wrap", "@round"],
    "AT_TYPE": ["@sizeof"],
    "AT_VALUE": ["@opaque"],
    "IF_VALUE": ["if"],
    "PRIVATE": ["private"],
    "PRIVATE_FIELD": ["private"],
    "STEP": ["step"],
    "TEST": ["test"],
    "TYPE_ARGUMENTS": ["["],
    "VALUE_END": ["}"],
}
OPERATOR_LEVELS = {"expression", "conjunction", "negation", "comparison", "fallback", "bit_or", "bit_xor", "bit_and"}
OPERATOR_LEVELS |= {"shift", "sum", "product", "cast", "prefixed", "postfixed"}


@cache
def grammar():
    """The ways to expand each rule, the spellings of each token, and the fewest tokens that each symbol can give."""
    parser, expansions = new_parser(), defaultdict(list)
    for rule in parser.rules:
        expansions[str(rule.origin.name)].append([str(symbol.name) for symbol in rule.expansion])
    spellings = {each.name: [each.pattern.value] for each in parser.terminals} | SPELLINGS
    least = defaultdict(lambda: 1000, dict.fromkeys(spellings, 1))
    for _ in range(30):
        least.update({name: min(sum(least[each] for each in way) for way in ways) for name, ways in expansions.items()})
    return expansions, spellings, least


def derive(symbol, room, chance):
    """About `room` tokens at most."""
    expansions, spellings, least = grammar()
    if symbol in spellings:
        return [chance.choice(spellings[symbol])]
    ways = [way for way in expansions[symbol] if sum(map(least.get, way)) <= max(room, least[symbol])]
    # Most levels of operators are passed through, or they would use up all the room.
    weights = [20 if len(way) == 1 and symbol in OPERATOR_LEVELS else 0.3 if "VALUE_END" in way else 1 for way in ways]
    return expand(chance.choices(ways, weights)[0], room, chance)


def expand(way, room, chance):
    _, spellings, least = grammar()
    shares = [chance.random() * (each not in spellings) for each in way]
    spare = max(0, room - sum(map(least.get, way))) / (sum(shares) or 1)
    parts = (derive(each, least[each] + share * spare, chance) for each, share in zip(way, shares, strict=True))
    return [word for part in parts for word in part]


def random_items(chance):
    """Each form of item in turn. One may have an error, such as a block with a value that nothing wants."""
    for way in cycle(way for symbol in ("item", "declaration", "statement") for way in grammar()[0][symbol]):
        yield " ".join(expand(way, chance.choice([10, 30, 60, 200]), chance))
