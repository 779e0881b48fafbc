With 23.5 GiB, a Tobit on 84 million rows and 10 columns took
42 s, and the process peaked at 16.5 GiB with its input.
