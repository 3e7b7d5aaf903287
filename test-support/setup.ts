import fc from 'fast-check';

// A fixed seed makes a failure repeatable. Set FUZZ_SEED and FUZZ_RUNS to search further.
fc.configureGlobal({ seed: Number(process.env.FUZZ_SEED ?? 20880), numRuns: Number(process.env.FUZZ_RUNS ?? 200) });
