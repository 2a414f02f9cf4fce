"""Formulas with the traits of real simulators. Each draws its own noise from the `seed`."""

import numpy as np


def twin_storeys(magnitude, distance, damping, soil, seed):
    """Lognormal scatter, which the storeys share more fully under strong shaking."""
    level = np.exp(0.5 * (magnitude - 7)) * (10 / distance) ** 0.9 * (0.035 / damping) ** 0.3
    level = level * (1000 / soil) ** 0.2
    record, *own = np.random.default_rng(seed).standard_normal((4, *np.shape(level)))
    apart = 0.3 / (1 + 8 * level)
    sizes = {"d1": 0.005, "d2": 0.0051, "d3": 0.0034}
    return {
        name: size * level * np.exp(0.5 * record + apart * z)
        for (name, size), z in zip(sizes.items(), own, strict=True)
    }


def three_blades(wind, turbulence, shear, yaw, density, seed):
    """Extremes of a time history, whose Gumbel scatter is skewed and partly shared."""
    thrust = density * np.minimum(wind / 12, 1) ** 2 * (1 + 0.4 * shear + 0.002 * yaw**2)
    gusts = turbulence * density * wind / 4
    shared, *own = np.random.default_rng(seed).gumbel(size=(4, *np.shape(thrust)))
    share = 0.5 + 0.4 * np.minimum(gusts, 1)
    return {
        f"blade{number}": thrust + gusts * (2 + 0.3 * (share * shared + (1 - share) * z))
        for number, z in enumerate(own, 1)
    }


def assembly(seed, replicates, **stock):
    """A profit with kinks, since the scarcest part limits each product. Its noise is small."""
    filled = [np.minimum(each / (3 + number % 3), 1) for number, each in enumerate(stock.values())]
    products = ((0, 3, 5), (0, 4, 5, 6), (1, 3, 5), (2, 3, 7), (2, 4, 6))
    sales = sum(30 * np.min([filled[part] for part in parts], axis=0) for parts in products)
    profit, error = sales - 0.8 * sum(stock.values()), 1.5 / np.sqrt(replicates)
    noise = np.random.default_rng(seed).standard_normal(np.shape(profit))
    return {"profit": profit + error * noise, "se": error + 0 * profit}


def criticality(radius, enrichment, density, absorber, particles, honesty, seed):
    """A Monte Carlo code, which states the share `honesty` of its true standard error."""
    keff = 0.9 * (radius / 10) ** 0.6 * (enrichment / 4) ** 0.3 * density**0.5 - 0.02 * absorber
    error = 0.004 * np.sqrt(25_000 / particles) * keff
    noise = np.random.default_rng(seed).standard_normal(np.shape(keff))
    return {"keff": keff + error * noise, "keff_se": honesty * error}
