Get["FIRE6.m"];
Internal = {l1, l2};
External = {Q};
Replacements = {Q^2 -> pp};

Propagators = {l1^2 - m^2, l2^2 - m2, (l1 - Q)^2,
               (l2 - Q)^2 - m^2, (l1 - l2)^2};
PrepareIBP[];
Prepare[AutoDetectRestrictions -> True];
SaveStart["out/kite"];

Propagators = {l1 l1 - m^2, l2*l2 - m2, l1^2 - 2 l1 Q + pp, l2^2 - 2 l2 Q + Q^2 - m^2, (l1 - l2)^2}
SaveStart["out/expanded"]

momenta = Join[{l1, l2}, {l1, l2} - Q, {l1 - l2}];
Propagators = {M, m2, 0, M, 0} - (#^2 & /@ momenta) /. M -> m^2;
SaveStart["out/opposite"];
Quit[];
