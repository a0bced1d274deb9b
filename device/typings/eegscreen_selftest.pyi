# Generated for each bundle: the host's answer to the self-test.
EXPECTED: int
