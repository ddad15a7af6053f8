"""The compiled event kernel. Internal: the other packages of this project drive it, users do not."""
