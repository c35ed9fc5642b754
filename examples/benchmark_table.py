"""The benchmark table of S. P. Martin, "Evaluation of three-loop self-energy master integrals with four or five
propagators", computed, beside the printed values. `make demo` runs this."""

import sys
import time

import mpmath

import loopcore
from loopcore.cli.tables import aligned, on_decimal_points

MASSES = {"T": 1, "H": "(125/173)^2", "Z": "(91/173)^2"}
DIGITS = 24
# The paper's values are doubles, printed to 16 digits or so.
DIGITS_OF_AGREEMENT = 15
MISPRINTED = "I4(Z,H,T,T)"
PRINTED = {  # at s = Z and at s = H
    "B(T,T)": ("0.04744351586953098", "0.09192546525780287"),
    "S(Z,T,T)": ("-4.703771341470273", "-4.760582805362995"),
    "T(T,Z,T)": ("0.08378683288496525", "0.1364935723146822"),
    "T(Z,T,T)": ("-1.0837868328849654", "-1.0059164828526561"),
    "S(H,T,T)": ("-4.459767166902337", "-4.533014718203875"),
    "T(T,H,T)": ("-0.1972725394703064", "-0.14936776548906433"),
    "T(H,T,T)": ("-0.9092134235860295", "-0.8506322345109357"),
    "J4(Z,H,T,T)": ("-3.7648277272371593", "-3.861531900214871"),
    "I4(Z,H,T,T)": ("4.671030470289084", "4.340032890945725"),
    "I4(T',Z,H,T)": ("-1.5389591085746437", "-1.4394297253491581"),
    "I4(Z',H,T,T)": ("0.31126684040808783", "0.6287408011731227"),
    "I4(H',Z,T,T)": ("-0.3439228747220906", "-0.1270716818364309"),
    "I4(Z',T',H,T)": ("-2.392283625188141", "-2.2572720592690305"),
    "I4(T',T',Z,H)": ("0.5816634714095499", "0.6783516671195731"),
    "I4(H',T',Z,T)": ("-1.110806285033397", "-0.995579455324551"),
    "I4(Z',H',T,T)": ("-5.479015505305125", "-5.317553339995855"),
    "I5a(T,Z,T,H,T)": ("-13.622488723207809", "-13.488450608458654"),
    "I5a(T',Z,T,H,T)": ("-2.0416981691719878", "-1.9715402873940417"),
    "I5a(T,T',Z,H,T)": ("2.5994642205657446", "2.603265962001946"),
    "I5a(T,Z',T,H,T)": ("1.9742385083634955", "1.9789726508216219"),
    "I5a(T,T',H,Z,T)": ("1.7041404263890743", "1.7007051476320272"),
    "I5a(T,H',T,Z,T)": ("1.1558139055810304", "1.151248509704206"),
    "I5b(T,Z,T,H,T)": ("-13.86191527817819", "-13.939919181091156"),
    "I5b(T',Z,T,H,T)": ("-2.096130262915311", "-2.0730906512207676"),
    "I5b(T,T',Z,H,T)": ("2.622312357453426", "2.6470911925905387"),
    "I5b(T,Z',T,H,T)": ("2.002565676860892", "2.033414650054237"),
    "I5c(T,T,Z,H,T)": ("1.5021951295702383", "1.354662946221542"),
    "I5c(T,T,Z',H,T)": ("2.59121942635416", "2.634353749579119"),
    "I5c(T,T,T',Z,H)": ("-0.4805187352659836", "-0.4883968583818474"),
    "I5c(T,T,H',Z,T)": ("1.2635192651839127", "1.2843120129525298"),
}


def compare(s: str, printed: list[str]) -> set[str]:
    """Print the table at one s, and return the rows that differ from the paper's."""
    start = time.perf_counter()
    results = loopcore.evaluate(list(PRINTED), s=s, qq="T", digits=DIGITS, masses=MASSES)
    seconds = time.perf_counter() - start

    differing, notes = set(), []
    for name, result, value in zip(PRINTED, results, printed, strict=True):
        with mpmath.workdps(DIGITS + 5):
            agrees = abs(result.value - mpmath.mpf(value)) <= abs(result.value) / 10**DIGITS_OF_AGREEMENT
        if not agrees:
            differing.add(name)
        notes.append("agrees" if agrees else "<-- misprinted in the paper" if name == MISPRINTED else "<-- DIFFERS")

    computed = [mpmath.nstr(result.value.real, DIGITS, strip_zeros=False) for result in results]
    rows = zip(PRINTED, on_decimal_points(computed), on_decimal_points(printed), notes, strict=True)
    print(f"s = {s}: {len(results)} integrals to {DIGITS} digits in {seconds:.2f} s\n")
    print(aligned([("integral", "computed", "printed", ""), *rows]), end="\n\n")
    return differing


def main() -> int:
    print("T = Q^2 = 1, H = (125/173)^2, Z = (91/173)^2\n")
    differing = [compare(s, [row[column] for row in PRINTED.values()]) for column, s in enumerate("ZH")]
    if any(rows != {MISPRINTED} for rows in differing):
        print(f"Expected every row but {MISPRINTED} to agree.", file=sys.stderr)
        return 1
    print(f"{len(PRINTED) - 1} rows agree to {DIGITS_OF_AGREEMENT} digits at both values of s.")
    print(
        f"{MISPRINTED} is misprinted: the paper's identity for J4, fed with its other rows, gives the computed value."
    )
    return 0


if __name__ == "__main__":
    sys.exit(main())
