(* A real scalar of squared mass x that decays into two of squared mass y, through the interaction g Phi phi^2/2.
   The scheme is MS-bar, and a linear term cancels the tadpoles. *)
k = 1/(4 \[Pi])^2;

(* Only the masses run, and only at one loop. They are x0 and y0 at Q = 1. *)
x = x0 + k g^2 Log[qq]/2;
y = y0 + k g^2 Log[qq];

(* The bubble; then the light scalar's own self-energy in either line, and the kite. *)
pi1 = -g^2 B[y,y]/2;
pi2 = -g^4 (V[y,y,x,y] + M[y,y,y,y,x]/2);

(* The inverse propagator. *)
oneLoop = s - x - k pi1;
twoLoops = oneLoop - k^2 pi2;
