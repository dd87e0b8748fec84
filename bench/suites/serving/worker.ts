/** Takes one measure of each of some setups, and prints the answers. */
import { MEASURES } from './measures.js';

const { name, setups }: { name: keyof typeof MEASURES; setups: never[] } = JSON.parse(process.argv[2]);
const answers: unknown[] = [];
for (const setup of setups) answers.push(await MEASURES[name](setup));
console.log(JSON.stringify(answers));
