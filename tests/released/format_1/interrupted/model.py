def margin(R, S, seed):
    if seed % 11 == 0:
        raise ValueError("no convergence")
    return R - S
