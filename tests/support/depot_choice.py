"""A choice between two depots whose answer can be worked out by hand. The data is synthetic.

With haulage scaled by s, Near costs 10 + 2 d s and Far costs 2 + 5 d s, for a total demand d of 2, or 3 at worst.
"""

ONE_STAGE = """
set Depots = {Near, Far}
set Towns = {Ayr, Bath}
param rent[Depots] = [10, 2] "Rent"
param haul[Depots, Towns] = [[2, 2], [5, 5]] "Haulage"
var open[Depots] binary "Open"
var ship[Depots, Towns] >= 0 "Shipped"
minimize cost: sum(rent[d] * open[d] for d in Depots) + sum(haul[d, t] * ship[d, t] for d in Depots, t in Towns)
constraint met[t in Towns]: sum(ship[d, t] for d in Depots) >= 1
constraint fits[d in Depots]: sum(ship[d, t] for t in Towns) <= 9 * open[d]
"""
TWO_STAGE = ONE_STAGE.replace('>= 0 "Shipped"', '>= 0 recourse "Shipped"').replace(">= 1\n", ">= 1 + surge[t]\n")
TWO_STAGE += "uncertain surge[Towns] in [0, 1]\nuncertainty few: sum(surge[t] for t in Towns) <= 1\n"
