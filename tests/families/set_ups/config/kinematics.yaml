kinematics:
  incoming_momenta: [p1]
  outgoing_momenta: [p2]
  momentum_conservation: [p2, p1]
  kinematic_invariants:
    - [pp, 2]
    - [m, 1]
    - [m2, 2]
  scalarproduct_rules:
    - [[p1, p2], pp]
