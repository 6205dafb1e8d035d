"""The cumulants for Poisson events through ν¹⁰, and their sums at one ν."""

import bftsym

d = bftsym.derive(order=10)

print("# The series through ν¹⁰\n")
print("| Power of ν | Mean | Variance | Cumulant 3 | Cumulant 4 |\n|---|---|---|---|---|")
for a in range(1, 11):
    print(f"| {a} |", " | ".join(str(d.cumulant(n).coeff(bftsym.nu, a)) for n in range(1, 5)), "|")
print("\nThe series is asymptotic. At ν = 1/2 it gives:\n")
print("| Method | Mean | Variance |\n|---|---|---|")
for method in ("truncation", "pade"):
    values = d.at("1/2", method)
    print(f"| {method} | {values.cumulant(1)} | {values.cumulant(2)} |")
