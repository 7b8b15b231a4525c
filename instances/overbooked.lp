\ Three jobs in a row cannot meet their deadline. The budget rows have nothing to do with it,
\ and "propagate --explain" leaves them out.
Minimize
 finish: ship
Subject To
 delivery:        cut >= 2
 cut_then_weld:   weld - cut >= 4
 weld_then_paint: paint - weld >= 3
 paint_then_ship: ship - paint >= 2
 budget:          5 steel + 2 lacquer <= 90
 coating:         lacquer - steel >= 1
Bounds
 ship <= 10
End
