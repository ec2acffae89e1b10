"""What every maker of programs starts from."""

import random


class Chance:
    def __init__(self, seed):
        self.random = random.Random(seed)

    def pick(self, *choices):
        """One that is a function is called, so a choice may recurse."""
        choice = self.random.choice(choices)
        return choice() if callable(choice) else choice

    def some(self, choices, fewest, most):
        return self.random.sample(list(choices), self.random.randint(fewest, min(most, len(choices))))

    def loop_over(self, counter, limits, body):
        """A FOR, or a loop that counts by hand. Not all of them make the same passes."""
        first, last, step = [*limits.split(","), "1"][:3]
        onward, over = self.pick(("<=", ">"), ("<", ">="))
        if step.startswith("-"):
            onward, over = (each.translate(str.maketrans("<>", "><")) for each in (onward, over))
        start, stepped = f". {counter}={first}", f"{body}\n. {counter}={counter}+{step}".replace("+-1", "-1")
        return self.pick(
            *[f"FOR {counter}={limits};{{{body}}}"] * 7,
            f"7 FOR {counter}={limits}\n{body}\nREPEAT 7",
            f"{start}\nWHILE {counter}{onward}{last},{{{stepped}}}",
            f"{start}\nWHILE {last}{onward.translate(str.maketrans('<>', '><'))}{counter},{{{stepped}}}",
            f"{start}\nUNTIL {counter}{over}{last},{{{stepped}}}",
            f"{start}\n7 {stepped}\nIF {counter}{self.pick(f'{onward}{last},7', f'{over}{last},*,7')}",
        )
