# Runs Kelpie's transactions on real hardware, if the runner has it. A runner's processor cannot be
# chosen, and only some of the Intel ones have RTM; so several are asked for, and each says what it has.
name: RTM hardware

on:
  push:
    branches: [main]
  schedule:
    - cron: "17 4 * * 1"
  workflow_dispatch:

permissions:
  contents: read

jobs:
  rtm:
    name: Runner ${{ matrix.runner }}
    strategy:
      fail-fast: false
      matrix:
        runner: [1, 2, 3, 4]
    runs-on: ubuntu-latest
    container: debian:12
    timeout-minutes: 180
    defaults:
      run:
        shell: bash
    steps:
      - name: Look for RTM
        id: processor
        run: |
          model=$(sed -n '/^model name/{s/.*: //p;q}' /proc/cpuinfo)
          if grep -qw rtm /proc/cpuinfo && ! grep -qw rtm_always_abort /proc/cpuinfo; then
            echo "rtm=true" >>"$GITHUB_OUTPUT"
            echo "This runner's $model has RTM." | tee -a "$GITHUB_STEP_SUMMARY"
          else
            message="This runner's $model has no usable RTM. Nothing was tested on it."
            echo "::warning title=No RTM::$message"
            echo "$message" >>"$GITHUB_STEP_SUMMARY"
          fi

      - if: steps.processor.outputs.rtm == 'true'
        uses: actions/checkout@v4
        with:
          persist-credentials: false

      - name: Run the hardware tests
        if: steps.processor.outputs.rtm == 'true'
        run: tools/soak rtm

      # The page is of most use when something has failed.
      - name: Write the report
        if: ${{ !cancelled() && steps.processor.outputs.rtm == 'true' }}
        run: tools/rtm-report

      - name: Keep the report
        if: ${{ !cancelled() && steps.processor.outputs.rtm == 'true' }}
        uses: actions/upload-artifact@v4
        with:
          name: rtm-report-${{ matrix.runner }}
          path: rtm-report.html
