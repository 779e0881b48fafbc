With 23.5 GiB, a Tobit on 63 million rows and 10 columns took
69 s, and the process peaked at 17.5 GiB with its input.
