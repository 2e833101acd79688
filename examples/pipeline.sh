#!/usr/bin/env bash
# Fit the Wilms study from a compressed stream, and score new patients from the result alone.
# Usage: bash examples/pipeline.sh > risks.csv
set -euo pipefail
here=$(dirname "$0")

gzip -c "$here/wilms.csv" |
    casecohort fit "$here/wilms.yaml" --data - --format json |
    casecohort risk - "$here/wilms_profiles.csv" --format csv
