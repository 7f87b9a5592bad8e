// The app that the scenarios run in.
import 'react-native';

globalThis.Headwater = require('headwater-sse');
globalThis.startForegroundRecipe = () => require('foreground-recipe');
