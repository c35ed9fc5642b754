(* The bold I5b(t,t,t,t',h) in d dimensions, as a reduction code might leave it.
   Its choice of masters puts a spurious pole at d = 4 into two coefficients. *)
((3 - d)*I5b[t, t, t, h, t])/(h - 4*t)
  + (2*Derivative[1, 0, 0, 0][I4][h, t, t, t])/(h - 4*t)
  + (2*J4[h, t, t, t])/((-4 + d)*(h - 4*t))
  - (2*t*Derivative[2, 0, 0, 0][I4][t, h, t, t])/((-4 + d)*(h - 4*t))
  + ((-2 + d)*A[t]*S[t, t, t])/(2*t*(h - 4*t))
  - ((-2 + d)*A[h]*S[t, t, t])/(h*(h - 4*t))
