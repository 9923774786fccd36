# Minutes on one core, and megabytes of real results. demo was measured, and so were rhythm and sturdy_heart_failure, on
# a partial copy of PhysioNet. The rest are estimates for the complete databases: docs/benchmarks.md gives the method for
# laptop, and docs/cluster.md for the larger presets.
demo:
  arrhythmia: {core_minutes: 0.8}
  beats: {core_minutes: 0.5}
  gabor: {core_minutes: 0.7}
  heart_failure: {core_minutes: 0.4}
  rhythm: {core_minutes: 1.2}
  scalogram: {core_minutes: 0.8}
  sturdy_heart_failure: {core_minutes: 0.5}
  whole_record: {core_minutes: 0.5}
laptop:
  arrhythmia: {core_minutes: 65, mb: 1400}
  beats: {core_minutes: 3, mb: 340}
  gabor: {core_minutes: 44, mb: 430}
  heart_failure: {core_minutes: 10, mb: 220}
  rhythm: {core_minutes: 60, mb: 3900}
  scalogram: {core_minutes: 41, mb: 580}
  sturdy_heart_failure: {core_minutes: 5, mb: 500}
  whole_record: {core_minutes: 42, mb: 160}
workstation:
  arrhythmia: {core_minutes: 1000, mb: 2500}
  beats: {core_minutes: 3, mb: 340}
  gabor: {core_minutes: 1500, mb: 1100}
  heart_failure: {core_minutes: 430, mb: 1000}
  rhythm: {core_minutes: 60, mb: 3900}
  scalogram: {core_minutes: 1250, mb: 1500}
  sturdy_heart_failure: {core_minutes: 5, mb: 500}
  whole_record: {core_minutes: 1500, mb: 150}
paper:
  arrhythmia: {core_minutes: 2400, mb: 2500}
  beats: {core_minutes: 3, mb: 340}
  gabor: {core_minutes: 4250, mb: 2400}
  heart_failure: {core_minutes: 430, mb: 1000}
  rhythm: {core_minutes: 60, mb: 3900}
  scalogram: {core_minutes: 5900, mb: 6000}
  sturdy_heart_failure: {core_minutes: 5, mb: 500}
  whole_record: {core_minutes: 1500, mb: 150}
