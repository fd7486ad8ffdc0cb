"""`python -m tflp_geo` is the `tflp` command."""

from tflp_geo.cli import main

if __name__ == "__main__":
    main()
