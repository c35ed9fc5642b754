(* The kite in FeynCalc's short and internal forms. (* FCTopology[kite, {}] *) *)
Get["FeynCalc`"];
topologies = {
  FCTopology[kite, {FAD[{l1, m}], FAD[{l2, Sqrt[m2]}], FAD[l1 - Q], SFAD[{l2 - Q, m^2}], SFAD[l1 - l2]},
    {l1, l2}, {Q}, {Hold[SPD][Q] -> pp}, {}],
  FCTopology["expanded", {
    FeynAmpDenominator[StandardPropagatorDenominator[Momentum[l1, D], 0, -m^2, {1, 1}]],
    GFAD[{{SPD[l2] - m2, 1}, 1}],
    FeynAmpDenominator[PropagatorDenominator[Momentum[l1, D] - Momentum[Q, D], 0]],
    SFAD[{{l2, -2 l2 . Q}, {m^2 - pp, 1}, 1}],
    FeynAmpDenominator[GenericPropagatorDenominator[Pair[Momentum[l1 - l2, D], Momentum[l1 - l2, D]], {1, 1}]]},
    {l1, l2}, {Q}, {Pair[Momentum[Q, D], Momentum[Q, D]] -> pp}, {}],
  FCTopology[opposite, {SFAD[{{I l1, 0}, {-m^2, -1}}], -SFAD[{l2, m2}], SFAD[I (l1 - Q), EtaSign -> -1],
    -FAD[{l2 - Q, m}], FeynAmpDenominator[StandardPropagatorDenominator[Complex[0, 1] Momentum[l1 - l2, D], 0, 0, {1, -1}]]},
    {l1, l2}, {Q}, {SPD[Q, Q] -> pp}, {}]
};
