class BrokenPromiseError(AssertionError):
    def __init__(self, invariant, detail):
        super().__init__(f"{invariant}: {detail}")
        self.invariant = invariant


class Checks(list):
    """Collects the functions that it decorates. Each yields what is wrong, in words."""

    def __call__(self, check):
        self.append(check)
        return check
