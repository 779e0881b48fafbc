.. table:: ``xttobit``'s 95% intervals (250 samples)

   ======  ==================  ================  =============
   Groups  Robust is wider by  Nonrobust covers  Robust covers
   ======  ==================  ================  =============
   20      20%                 88%               92%
   50      7%                  89%               94%
   150     1%                  88%               94%
   ======  ==================  ================  =============

.. table:: Honoré's effects over the truth, and their coverage (1,000 samples)

   ======  ==========  =============
   Limits  Continuous  0/1 treatment
   ======  ==========  =============
   one     1.009, 95%  0.991, 94%
   two     1.011, 95%  1.002, 96%
   ======  ==========  =============
