#!/usr/bin/env bash
# Packs the package with one prebuilt level, and installs it in every way that users do.
set -euo pipefail
source "$(dirname "$0")/stage.sh"
stage install

npm run --silent prebuild -- "$([ "$(uname -m)" = x86_64 ] && echo baseline || echo neon)"
npx vitest run --config test/install/vitest.config.ts "$@"
