"""Starting schedules by dynamic programming, for a few pumps at a time.

The cheapest schedules graze their limits, and a search by small moves seldom falls on them.

1. The network is cut into zones that only pumps join. A linear programme on their volumes gives a
   rough schedule, and the worth of stored water in each zone and step.
2. Each zone's pumps are planned, and buy their water at that worth. Every step is simulated by
   itself. Of schedules that reach much the same levels, the cheapest goes on.
3. Each station, and each pair of neighbours, is planned again with all tanks followed.
4. In the best schedule so far, one station is planned again among levels near its own. Then one is
   planned with no schedules merged: the cheapest can differ from a failing one by millimetres.

Rounds of this repeat, each with more schedules at a time. The steps are simulated with the fastest
evaluator that takes the network, whichever the study names. Compiling it is not charged.
"""
