import pytest

from remcompanion import options
from remcompanion.errors import InputError

NUMBERS, EFFECTS = options.whole_numbers(1, 100), options.named(options.number(-1, 1))
WORDS = options.optional(options.several(options.Text))


@pytest.mark.parametrize(
    ("kind", "value", "expected"),
    [
        (options.number(0, 1), "1e-1", 0.1),
        (options.whole(1, 9), "3.0", 3),
        (options.whole(1, 999), "1e2", 100),
        (options.Flag, "No", False),
        (options.Flag, True, True),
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
def test_values_are_tidied_once_and_for_all(kind, value, expected):
    assert options.check("x", value, kind) == expected
    assert options.check("x", expected, kind) == expected


@pytest.mark.parametrize(
    ("kind", "value", "message"),
    [
        (options.number(0, 1), "0,2", "x cannot be '0,2'.*valid number"),
        (options.Number, "nan", "finite number"),
        (options.number(0, 1), True, "valid number"),
        (options.number(0, 1), 95, "nearest valid value is 1"),
        (options.whole(1, 9), 2.7, "valid integer"),
        (options.choice("ridge", "horseshoe"), "horse", "Did you mean 'horseshoe'"),
        (NUMBERS, "9-2", "Did you mean 2-9"),
        (NUMBERS, "1-10000000000", "nearest valid value is 100"),
        (options.whole(1, 9), "many", "valid number"),
        (options.Flag, "perhaps", "valid boolean"),
        (options.Text, [1, 2], "valid string"),
        (WORDS, [["a"]], "single values"),
        (NUMBERS, ",", "is empty"),
        (EFFECTS, "inertia", "Write pairs"),
        (EFFECTS, "inertia=3", "x: inertia cannot be '3'. The nearest valid value is 1"),
    ],
)
def test_bad_values_get_a_remedy(kind, value, message):
    with pytest.raises(InputError, match=message):
        options.check("x", value, kind)
