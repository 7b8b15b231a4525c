\ A workshop plans a week of chairs and tables. No variable has an upper bound of its own:
\ propagation finds them all, and finds that the lathe must be rented.
Maximize
 profit: 20 chairs + 45 tables - 150 rent_lathe - 30 overtime
Subject To
 wood:     2 chairs + 7 tables <= 61
 hours:    3 chairs + 5 tables - overtime <= 40
 union:    overtime <= 12.5
 contract: tables >= 3
 sets:     chairs - 2 tables >= 0
 lathe:    tables - 100 rent_lathe <= 0
General
 chairs tables
Binary
 rent_lathe
End
