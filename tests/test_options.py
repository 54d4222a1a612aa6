import pytest

from remcompanion import options as kinds
from remcompanion.errors import InputError

NUMBERS, EFFECTS = kinds.whole_numbers(1, 100), kinds.named(kinds.number(-1, 1))
WORDS = kinds.optional(kinds.several(kinds.text))


@pytest.mark.parametrize(
    ("check", "value", "expected"),
    [
        (kinds.number(0, 1), "1e-1", 0.1),
        (kinds.whole(1, 9), "3.0", 3),
        (kinds.flag, "No", False),
        (kinds.flag, True, True),
        (NUMBERS, "7, 1-3,2", [1, 2, 3, 7]),
        (NUMBERS, "[4, 5]", [4, 5]),
        (NUMBERS, range(1, 3), [1, 2]),
        (NUMBERS, 4, [4]),
        (WORDS, "b,a:raw,b", ["b", "a:raw"]),
        (WORDS, "a(w=(1, 2), b=3), c[x,y]", ["a(w=(1, 2), b=3)", "c[x,y]"]),
        (WORDS, "None", None),
        (EFFECTS, "inertia=0.5, otp=-1", {"inertia": 0.5, "otp": -1.0}),
        (EFFECTS, "{'inertia': 0.5}", {"inertia": 0.5}),
        (EFFECTS, "", {}),
    ],
)
def test_values_are_tidied_once_and_for_all(check, value, expected):
    assert check("x", value) == expected
    assert check("x", expected) == expected


@pytest.mark.parametrize(
    ("check", "value", "message"),
    [
        (kinds.number(0, 1), "0,2", "a point for decimals"),
        (kinds.number(), "nan", "must be a number"),
        (kinds.number(0, 1), True, "must be a number"),
        (kinds.number(0, 1), 95, "nearest valid value is 1"),
        (kinds.whole(1, 9), 2.7, "nearest is 3"),
        (kinds.choice("ridge", "horseshoe"), "horse", "Did you mean 'horseshoe'"),
        (NUMBERS, "9-2", "Did you mean 2-9"),
        (NUMBERS, "1-10000000000", "nearest valid value is 100"),
        (NUMBERS, ",", "is empty"),
        (EFFECTS, "inertia", "Write pairs"),
        (EFFECTS, "inertia=3", "x: inertia must be from -1 to 1"),
    ],
)
def test_bad_values_get_a_remedy(check, value, message):
    with pytest.raises(InputError, match=message):
        check("x", value)
