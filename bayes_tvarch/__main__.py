from bayes_tvarch.cli import main

if __name__ == "__main__":
    main()
