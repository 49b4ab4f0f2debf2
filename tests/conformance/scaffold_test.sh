#!/usr/bin/env bash
KELPIE_PLAN=my_scaffold KELPIE_PLAN_LIBRARY=tests/conformance/libscaffold.so exec tests/conformance/graphs_test
