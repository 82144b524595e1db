from validation._checklist import run_package

if __name__ == "__main__":
    run_package("benchmarks")
