<< LiteRed2`
SetDirectory[NotebookDirectory[]];
SetDim[n];
Declare[{l1, l2, Q, unused}, Vector, {m, m2, pp}, Number];
SetConstraints[{Q}, sp[Q, Q] = pp];
NewDsBasis[kite, {sp[l1] - m^2, sp[l2, l2] - m2, l1 - Q, sp[l2 - Q] - m^2, l1 - l2}, {l1, l2}, Directory -> "kite"];
denominators = {l1\[CenterDot]l1 - m^2, sp[l2] - m2, sp[l1] - 2 sp[l1, Q] + pp, sp[l2, l2 - 2 Q] + sp[Q] - m^2, sp[l2 - l1]};
Timing[NewBasis[expanded, denominators, {l1, l2}]]
NewDsBasis[opposite, -denominators, {l1, l2}, CutDs -> {0, 0, 0, 0, 0}];
NewDsBasis[sun, {sp[l1] - m2, sp[l2] - m2, l1 + l2 - Q}, {l1, l2}, Append -> True];
SolvejSector /@ UniqueSectors[kite];
