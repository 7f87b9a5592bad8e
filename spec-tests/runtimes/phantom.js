// Opens a page in PhantomJS, and prints its text each time that it changes.
var page = require('webpage').create();
var text = '';
page.onError = page.onConsoleMessage = function (message) {
  console.log(message);
};
page.open(require('system').args[1]);

setInterval(function () {
  if (text !== page.plainText) console.log((text = page.plainText));
}, 100);
