"""`python -m contin` is the command `contin`."""

from contin.cli import main

if __name__ == "__main__":
    main(prog_name="contin")
