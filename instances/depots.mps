* Which depots to open. Propagation alone fixes nothing, but probing shows that only north with
* south meets the demand within the budget.
NAME          depots
ROWS
 N  cost
 G  demand
 L  budget
 L  cap_n
 L  cap_s
 L  cap_e
COLUMNS
    MARKER    'MARKER'  'INTORG'
    north     cost      90   budget    5
    north     cap_n     -60
    south     cost      70   budget    4
    south     cap_s     -45
    east      cost      60   budget    6
    east      cap_e     -40
    MARKER    'MARKER'  'INTEND'
    ship_n    cost      1    demand    1
    ship_n    cap_n     1
    ship_s    cost      2    demand    1
    ship_s    cap_s     1
    ship_e    cost      3    demand    1
    ship_e    cap_e     1
RHS
    rhs       demand    70   budget    9.5
BOUNDS
 UP bound     north     1
 UP bound     south     1
 UP bound     east      1
ENDATA
