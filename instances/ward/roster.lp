\ Four nurses and five days. The ward needs 13 shifts, and the contracts allow 11.
Minimize
 dislike:
  + 1 ann_1 + 2 ann_2 + 1 ann_3 + 3 ann_4 + 2 ann_5
  + 2 bob_1 + 1 bob_2 + 2 bob_3 + 1 bob_4 + 3 bob_5
  + 3 cat_1 + 1 cat_2 + 1 cat_3 + 2 cat_4 + 1 cat_5
  + 1 dan_1 + 3 dan_2 + 2 dan_3 + 1 dan_4 + 1 dan_5
Subject To
 contract_ann: ann_1 + ann_2 + ann_3 + ann_4 + ann_5 <= 3
 contract_bob: bob_1 + bob_2 + bob_3 + bob_4 + bob_5 <= 3
 contract_cat: cat_1 + cat_2 + cat_3 + cat_4 + cat_5 <= 3
 contract_dan: dan_1 + dan_2 + dan_3 + dan_4 + dan_5 <= 2
 cover_1: ann_1 + bob_1 + cat_1 + dan_1 >= 3
 cover_2: ann_2 + bob_2 + cat_2 + dan_2 >= 2
 cover_3: ann_3 + bob_3 + cat_3 + dan_3 >= 3
 cover_4: ann_4 + bob_4 + cat_4 + dan_4 >= 2
 cover_5: ann_5 + bob_5 + cat_5 + dan_5 >= 3
 wish_ann: ann_1 - ann_2 = 0
 wish_bob: bob_4 - bob_5 = 0
 wish_cat: cat_2 - cat_3 >= 0
Binaries
 ann_1 ann_2 ann_3 ann_4 ann_5
 bob_1 bob_2 bob_3 bob_4 bob_5
 cat_1 cat_2 cat_3 cat_4 cat_5
 dan_1 dan_2 dan_3 dan_4 dan_5
End
