pytest_plugins = ["tests.support.outside"]
