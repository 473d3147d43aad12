// Prints the seconds that one task takes, and then its result. big_integers.sprue is the same program.
function squared(base, times) {
  let power = base;
  for (let step = 0; step < times; step++) power *= power;
  return power;
}

const task = process.argv[2];
const [squarings, repeats] = process.argv.slice(3).map(Number);
// In an object that outlives the loop, so that the optimiser can neither hoist an operation nor drop it.
const state = (globalThis.state = { a: squared(7n, squarings), b: squared(11n, squarings), text: "", result: 0n });
state.product = state.a * state.b + 1n;
if (task === "parse") state.text = state.a.toString();

const work = {
  power: () => (state.text = squared(7n, squarings).toString()),
  multiply: () => (state.result = state.a * state.b),
  divide: () => (state.result = state.product / state.b),
  print: () => (state.text = state.a.toString()),
  parse: () => (state.result = BigInt(state.text)),
}[task];
if (repeats > 1) for (let turn = 0; turn < repeats; turn++) work(); // time for the JIT
const start = performance.now();
for (let turn = 0; turn < repeats; turn++) work();
console.log((performance.now() - start) / 1000 / repeats);
console.log(`${state.result % 1_000_000_000_000_000_003n} ${state.text}`);
