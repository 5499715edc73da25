"""Loss reserves: the methods, the actuary's judgment, the selection and its range."""
