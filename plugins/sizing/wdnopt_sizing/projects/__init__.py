"""Works grouped into projects, each with a fixed cost and a least length."""
