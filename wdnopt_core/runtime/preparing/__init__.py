"""What a study is made from: its network, its baseline, its evaluator and its solver."""
