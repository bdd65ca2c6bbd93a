option squares: list<int>

squares = [n * n for n in range(0, 5000000)]
