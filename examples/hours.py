"""How many hours do married women work? In these data, 325 of 753 work none."""

import smtobit as smt

mroz = smt.datasets.load("mroz")
formula = "hours ~ nwifeinc + educ + exper + expersq + age + kidslt6 + kidsge6"

print("The Tobit assumes that the errors are normal, with a constant variance.\n")
print(smt.tobit(formula, mroz).fit().summary())

print("\nSymmetrically censored least squares (SCLS) assumes only that they are symmetric.\n")
res = smt.scls(formula, mroz).fit()
print(res.summary())

print("\nAre they?\n")
print(res.test_symmetry())
