# The kite, three times: by momenta, by scalar products, and with the opposite sign.
integralfamilies:
  - name: "kite"
    loop_momenta: [l1, l2]
    top_level_sectors: [b11111]
    propagators:
      - ["l1", "m^2"]
      - ["l2", m2]
      - ["l1 - p1", 0]
      - ["l2 - p2", "m^2"]
      - ["l1 - l2", 0]
  - name: expanded
    loop_momenta: [l1, l2]
    propagators:
      - ["l1^2 - m^2", 0]
      - ["l2*l2", m2]
      - {bilinear: [["l1 - p1", "l1 - p2"], 0]}
      - ["l2^2 - 2*l2*p1", "m^2 - pp"]
      - ["(l1 - l2)^2", 0]
  - name: opposite
    loop_momenta: [l1, l2]
    propagators:
      - ["-l1^2", "-m^2"]
      - ["m2 - l2^2", 0]
      - ["-(l1 - p1)^2", 0]
      - ["m^2 - (l2 - p1)^2", 0]
      - ["-(l1 - l2)^2", 0]
  - name: sun
    loop_momenta: [l1, l2]
    propagators:
      - [l1, m2]
      - [l2, m2]
      - [l1 + l2 - p1, 0]
      - {bilinear: [[2*l1, p1], m2]}
      - {bilinear: [[l2, p1], 0]}
  - name: cut
    loop_momenta: [l1]
    cut_propagators: [1]
    propagators: [[l1, 0], [l1 + p1, 0]]
