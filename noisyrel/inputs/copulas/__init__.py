"""Each copula as a map from independent standard normals u to dependent ones z, and back."""
