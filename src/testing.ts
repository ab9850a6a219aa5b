// express-digest-auth/testing: the client's side of a login, for tests of guarded routes.
export { type AnswerInput, answerChallenge } from './hosts/testing/answer-challenge.js';
export { signAs } from './hosts/testing/sign-as.js';
